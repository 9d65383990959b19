"""What a study file may say: its tables and keys, and the messages for its mistakes."""
