ballast:
  server:
    timeout: 20s
    capacity: 200
    queue-size: 100
    max-retries: 1
  client:
    timeout: 25s
    capacity: 100
    queue-size: 100
    max-retries: 2
