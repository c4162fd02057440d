"""The expert cameras: they believe, forecast, plan in turn and steer, and tell each other all of it."""
