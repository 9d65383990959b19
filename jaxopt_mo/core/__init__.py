"""What every algorithm is made of: the ask and tell contract, its state, and checks of settings."""
