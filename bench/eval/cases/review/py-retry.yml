title: Retry webhook deliveries that hit a connection error
base:
  hooks.py: |
    def deliver(client, url, event):
        """Posts the event. Raises if it was not delivered, so that the queue keeps it."""
        client.post(url, json=event, timeout=10).raise_for_status()
  worker.py: |
    from hooks import deliver


    def handle(client, job):
        deliver(client, job.url, job.event)
        job.acknowledge()
change:
  hooks.py: |
    import time

    FIRST_PAUSE_MS = 250


    def deliver(client, url, event, attempts=4):
        """Posts the event. Raises if it was not delivered, so that the queue keeps it."""
        for attempt in range(attempts):
            try:
                client.post(url, json=event, timeout=10).raise_for_status()
                return
            except client.ConnectionError:
                time.sleep(FIRST_PAUSE_MS * 2**attempt)
comments:
  - id: last-error-swallowed
    severity: High
    comment: When every attempt fails, deliver returns normally, so the worker acknowledges an event that was never delivered.
  - id: milliseconds-as-seconds
    severity: High
    comment: time.sleep takes seconds and is given milliseconds, so the first pause lasts over four minutes.
