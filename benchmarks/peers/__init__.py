"""What jaxopt-mo is measured and checked against."""
