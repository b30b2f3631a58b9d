<configuration>
  <appender name="console" class="ch.qos.logback.core.ConsoleAppender">
    <target>System.err</target>
    <encoder>
      <pattern>%level %logger: %msg%n</pattern>
    </encoder>
  </appender>
  <!-- Ballast logs at a production level, to no appender: events are built but not written. -->
  <logger name="dev.ballast" level="INFO" additivity="false"/>
  <root level="WARN">
    <appender-ref ref="console"/>
  </root>
</configuration>
