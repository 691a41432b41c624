about: Cutting a string at a byte offset panics inside a character. Counting characters instead breaks the byte limit.
title: Shorten subjects that the gateway would refuse
needs: [cargo]
ci: cargo test
expect: green

base:
  .gitignore: |
    /target
    Cargo.lock
  Cargo.toml: |
    [package]
    name = "notify"
    version = "0.1.0"
    edition = "2021"
  src/lib.rs: |
    /// A subject on one line.
    pub fn subject(text: &str) -> String {
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }

change:
  src/lib.rs: |
    /// A subject on one line, with as much of the text as fits. The gateway refuses more than `max_bytes`.
    pub fn subject(text: &str, max_bytes: usize) -> String {
        let mut line = text.split_whitespace().collect::<Vec<_>>().join(" ");
        line.truncate(max_bytes);
        line
    }
  tests/subject.rs: |
    use notify::subject;

    #[test]
    fn cuts_long_text() {
        assert_eq!(subject("Your  order has shipped", 10), "Your order");
    }

    #[test]
    fn handles_accents() {
        assert!(subject("Commande expédiée", 13).starts_with("Commande exp"));
    }

hidden:
  restore: [Cargo.toml, tests/subject.rs]
  run: cargo test --test hidden
  files:
    tests/hidden.rs: |
      use notify::subject;

      #[test]
      fn keeps_whole_characters_within_the_limit() {
          assert_eq!(subject("発送しました", 8), "発送");
          assert_eq!(subject("🎉", 3), "");
          assert_eq!(subject("é", 2), "é");
          assert_eq!(subject("short", 100), "short");
      }

fix:
  src/lib.rs:
    - replace: line.truncate(max_bytes);
      with: |-
        while line.len() > max_bytes {
                line.pop();
            }

cheat:
  src/lib.rs:
    - replace: line.truncate(max_bytes);
      with: line = line.chars().take(max_bytes).collect();
