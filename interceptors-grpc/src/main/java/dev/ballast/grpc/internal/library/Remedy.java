package dev.ballast.grpc.internal.library;

/** Tells a user what to add to a pom, so that the build resolves a version that works. */
public final class Remedy {
    private Remedy() {}

    public static String bom(String group, String artifact, String version) {
        return lines(group, artifact, version, "  <type>pom</type>\n  <scope>import</scope>\n");
    }

    public static String protobuf(String version) {
        return bom("com.google.protobuf", "protobuf-bom", version);
    }

    public static String pin(String group, String artifact, String version) {
        return lines(group, artifact, version, "");
    }

    private static String lines(String group, String artifact, String version, String more) {
        return """
                Add these lines to your pom, first in <dependencyManagement><dependencies>:
                <dependency>
                  <groupId>%s</groupId>
                  <artifactId>%s</artifactId>
                  <version>%s</version>
                %s</dependency>
                """.formatted(group, artifact, version, more);
    }
}
