title: Add a capped backoff
base:
  src/lib.rs: |
    use std::time::Duration;

    pub const FIRST_PAUSE: Duration = Duration::from_millis(100);
change:
  src/lib.rs: |
    use std::time::Duration;

    pub const FIRST_PAUSE: Duration = Duration::from_millis(100);
    pub const LONGEST_PAUSE: Duration = Duration::from_secs(30);

    /// The pause before retry number `retry`, counted from 0. It doubles up to `LONGEST_PAUSE`.
    pub fn backoff(retry: u32) -> Duration {
        FIRST_PAUSE.saturating_mul(2u32.saturating_pow(retry)).min(LONGEST_PAUSE)
    }

    #[test]
    fn doubles_up_to_the_cap() {
        assert_eq!(backoff(0), FIRST_PAUSE);
        assert_eq!(backoff(3), Duration::from_millis(800));
        assert_eq!(backoff(u32::MAX), LONGEST_PAUSE);
    }
comments: []
