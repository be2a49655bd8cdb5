"""Plans that allow for knock-on delay: other orders, and buffers."""
