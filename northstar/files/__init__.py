"""Users' files, in and out, as people save them."""
