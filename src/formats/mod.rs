//! Other containers. Each reader gives streams and frames as the NUT demuxer does.
