"""The experiments of the papers that define the algorithms, repeated beside the published figures."""
