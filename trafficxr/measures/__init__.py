"""What is read off a field: speeds, queues, delay and travel time."""
