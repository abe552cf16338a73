"""What leaves odm for people: the page, its API, exports and notifications, all through one privacy gate."""
