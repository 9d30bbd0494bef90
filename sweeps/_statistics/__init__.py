"""What analysis and the report both compute."""
