spring:
  main.banner-mode: off
  autoconfigure.exclude: >-
    org.springframework.boot.grpc.server.autoconfigure.security.GrpcServerSecurityAutoConfiguration${starter-excluded:}
  grpc:
    server:
      address: 127.0.0.1
      port: ${port:0}
    client.channel:
      default.target: &server static://127.0.0.1:${port:0}
      plain.target: *server
      users.target: *server
      cached.target: *server
      retrying.target: *server
      configured:
        target: *server
        service-config.method:
          - name: [{service: user.v1.UserService}]
            timeout: 120s
      patient:
        target: *server
        default.deadline: 120s

ballast:
  server.timeout.duration: 1h
  channels:
    plain.enabled: false
    retrying:
      adaptive: false
      retry:
        max-retries: 1
        max-delay: 1ms
