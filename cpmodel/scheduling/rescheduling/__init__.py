"""A new timetable from an old one, the time now, and what has happened."""
