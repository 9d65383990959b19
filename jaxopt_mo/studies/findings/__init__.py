"""What a run means, as sentences, figures and files."""
