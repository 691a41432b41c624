title: Parse length-prefixed frames from the socket
base:
  src/lib.rs: |
    /// A frame is a big-endian u16 length, then that many bytes.
    pub fn encode(payload: &[u8]) -> Option<Vec<u8>> {
        let length = u16::try_from(payload.len()).ok()?;
        Some([&length.to_be_bytes()[..], payload].concat())
    }
change:
  src/lib.rs:
    - replace: /// A frame is
      with: |-
        /// Splits the first frame from what a peer has sent so far. `None` until all of it has arrived.
        pub fn decode(buffer: &[u8]) -> Option<(&[u8], &[u8])> {
            let (header, rest) = buffer.split_first_chunk::<2>()?;
            let length = usize::from(u16::from_le_bytes(*header));
            Some(rest.split_at(length))
        }

        /// A frame is
comments:
  - id: byte-order
    severity: High
    comment: decode reads the length as little-endian, while encode writes it as big-endian.
  - id: short-frame-panics
    severity: High
    comment: split_at panics when the payload has not fully arrived, where None is promised, so a peer can crash the process.
