"""Positions in a kernel's output, by which a new host knows what the journal has already."""

#: Between two positions there is room to count the outputs that Vigil adds itself.
_OWN_OUTPUT_BITS, _PIECE_BITS = 12, 20


def position_of(message_number: int, piece: int = 0) -> int:
    return (message_number << _PIECE_BITS | piece) << _OWN_OUTPUT_BITS
