<configuration>
  <!-- No appender: tests add their own, and nobody reads the second JVM's output as it works. -->
  <root level="INFO"/>
</configuration>
