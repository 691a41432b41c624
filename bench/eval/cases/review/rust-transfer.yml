title: Move credit between accounts
base:
  src/lib.rs: |
    use std::sync::Mutex;

    /// Shared between the request threads.
    pub struct Account {
        cents: Mutex<u64>,
    }

    impl Account {
        pub fn new(cents: u32) -> Self {
            Self { cents: Mutex::new(cents.into()) }
        }

        pub fn balance(&self) -> u64 {
            *self.cents.lock().unwrap()
        }
    }
change:
  src/lib.rs:
    - replace: pub fn balance
      with: |-
        /// Returns false, and moves nothing, if the balance is too low.
            pub fn transfer(&self, to: &Account, cents: u64) -> bool {
                if self.balance() < cents {
                    return false;
                }
                let mut source = self.cents.lock().unwrap();
                let mut target = to.cents.lock().unwrap();
                *source -= cents;
                *target += cents;
                true
            }

            pub fn balance
comments:
  - id: check-then-act
    severity: High
    comment: The lock is released between the balance check and the debit, so concurrent transfers can overdraw and underflow.
  - id: deadlock
    severity: High
    comment: The two locks are taken in the caller's order, so opposite transfers, or a transfer to the same account, deadlock.
