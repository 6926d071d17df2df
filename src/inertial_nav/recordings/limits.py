"""Sizes past which a recording is refused, so that a damaged one cannot exhaust the memory."""

MEBIBYTE = 1 << 20

MAX_CHUNK_BYTES = 256 * MEBIBYTE  #: of a bag's chunk, once decompressed
MAX_MESSAGE_BYTES = MEBIBYTE  #: of a message that is decoded
MAX_NAME_BYTES = 1024  #: of a frame's name
MAX_LINE_LENGTH = 65_536  #: characters in a line of a text file
MAX_TEXT_BYTES = 1024 * MEBIBYTE  #: of a text file
