"""A level above the lowest order: higher order, hanging nodes and anti-periodic seams."""
