<configuration>
  <!-- The policy tests provoke thousands of failures on purpose. -->
  <root level="OFF"/>
</configuration>
