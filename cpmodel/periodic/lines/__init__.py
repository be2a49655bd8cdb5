"""Line plans: their periodic timetables, and the cheapest trains that can run them."""
