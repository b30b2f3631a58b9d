package dev.ballast.grpc;

import com.google.protobuf.RuntimeVersion;
import java.net.URL;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Maven takes the nearest version of a library, not the newest, so a user's build can resolve one that is too old.
 * This says so at construction, in place of a linkage error in some later call. It must link against none of them.
 */
final class LibraryVersions {
    // The compiler inlines these, so they are the version that Ballast was built with.
    private static final int MAJOR = RuntimeVersion.MAJOR;
    private static final int MINOR = RuntimeVersion.MINOR;
    private static final String PROTOBUF = MAJOR + "." + MINOR;
    private static final String PROTOBUF_LINES = """
            <dependency>
              <groupId>com.google.protobuf</groupId>
              <artifactId>protobuf-bom</artifactId>
              <version>%s.%s</version>
              <type>pom</type>
              <scope>import</scope>
            </dependency>
            """.formatted(PROTOBUF, RuntimeVersion.PATCH);
    private static final String SLF4J_LINES = """
            <dependency>
              <groupId>org.slf4j</groupId>
              <artifactId>slf4j-api</artifactId>
              <version>2.0.20</version>
            </dependency>
            """;

    private static final List<String> PROBLEMS = problems();

    private LibraryVersions() {}

    static void check() {
        if (!PROBLEMS.isEmpty()) {
            throw new IllegalStateException(String.join("\n", PROBLEMS));
        }
    }

    private static List<String> problems() {
        List<String> problems = new ArrayList<>();
        if (!protobufIsRecent()) {
            problems.add(tooOld("protobuf-java", PROTOBUF, "com.google.protobuf.Message", PROTOBUF_LINES));
        } else if (!has("com.google.protobuf.util.JsonFormat$Printer", "alwaysPrintFieldsWithNoPresence")) {
            problems.add(tooOld("protobuf-java-util", PROTOBUF, "com.google.protobuf.util.JsonFormat", PROTOBUF_LINES));
        }
        if (!has("org.slf4j.Logger", "atWarn")) {
            problems.add(tooOld("slf4j-api", "2.0", "org.slf4j.Logger", SLF4J_LINES));
        }
        return List.copyOf(problems);
    }

    private static boolean protobufIsRecent() {
        try {
            Class<?> runtime = Class.forName("com.google.protobuf.RuntimeVersion");
            int major = runtime.getField("MAJOR").getInt(null);
            return major > MAJOR || (major == MAJOR && runtime.getField("MINOR").getInt(null) >= MINOR);
        } catch (ReflectiveOperationException olderThanThatClass) {
            return false;
        }
    }

    private static boolean has(String className, String method) {
        try {
            Class.forName(className, false, LibraryVersions.class.getClassLoader())
                    .getMethod(method);
            return true;
        } catch (ReflectiveOperationException | LinkageError missing) {
            return false;
        }
    }

    private static String tooOld(String artifact, String needed, String className, String lines) {
        return "Ballast needs " + artifact + " " + needed + " or newer, but found " + found(artifact, className)
                + ". Add these lines to your pom, first in <dependencyManagement><dependencies>:\n" + lines;
    }

    /** Old versions do not tell their number, but their jar's name does. */
    private static String found(String artifact, String className) {
        URL location = LibraryVersions.class.getResource("/" + className.replace('.', '/') + ".class");
        if (location == null) {
            return "none";
        }
        Matcher jar = Pattern.compile(artifact + "-(\\d[\\w.-]*)\\.jar").matcher(location.toString());
        return jar.find() ? jar.group(1) : "an older one in " + location;
    }
}
