"""`split_follow_up`: subjects' records become events and person-time."""
