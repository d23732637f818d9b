//! What a container has to know of codecs: their tags, their headers and the lengths of their packets.
