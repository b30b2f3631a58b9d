package dev.ballast.core.internal.text;

/** Builds the part of an error message that says what to add to a pom to get a working version. */
public final class PomAdvice {
    private PomAdvice() {}

    public static String importBom(String group, String artifact, String version) {
        return lines(group, artifact, version, "  <type>pom</type>\n  <scope>import</scope>\n");
    }

    public static String importProtobufBom(String version) {
        return importBom("com.google.protobuf", "protobuf-bom", version);
    }

    public static String pin(String group, String artifact, String version) {
        return lines(group, artifact, version, "");
    }

    private static String lines(String group, String artifact, String version, String extraLines) {
        return """
                Add these lines to your pom, first in <dependencyManagement><dependencies>:
                <dependency>
                  <groupId>%s</groupId>
                  <artifactId>%s</artifactId>
                  <version>%s</version>
                %s</dependency>
                """.formatted(group, artifact, version, extraLines);
    }
}
