"""The machinery that algorithms share. No file here is an algorithm of a paper."""
