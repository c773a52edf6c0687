"""What one auction is about: requests and options, frozen and validated."""
