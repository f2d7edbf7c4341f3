"""A site's record cut into windows, with its baseline. Nothing here touches a file."""
