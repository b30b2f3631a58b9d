spring:
  main.banner-mode: off
  jmx.enabled: true
  grpc:
    server:
      address: 127.0.0.1
      port: ${port:0}
    client.channel:
      users.target: &server static://127.0.0.1:${port}
      order-service.target: *server
      unguarded.target: *server
      retrying.target: *server
      touchy.target: *server
      hurried:
        target: *server
        default.deadline: 10m
management.endpoints.jmx.exposure.include: ballast

ballast:
  server:
    methods:
      "[user.v1.UserService/*]":
        timeout.duration: 5000s
  client:
    timeout.duration: 3000s
  channels:
    order-service:
      timeout.duration: 2000s
    unguarded:
      enabled: false
    touchy:
      adaptive: false
      retry.enabled: false
      circuit-breaker:
        threshold: 1
        half-open-after: 1h
        failure-codes: [UNAVAILABLE, INTERNAL]
