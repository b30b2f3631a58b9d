package dev.ballast.grpc.internal.library;

import java.net.URL;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A library whose version the user's build decides. It is inspected by name, so it may be missing.
 *
 * @param className a class of the library, used to find its jar
 */
public record Library(String artifact, String className) {
    public static final Library PROTOBUF = new Library("protobuf-java", "com.google.protobuf.Message");
    public static final Library PROTOBUF_UTIL =
            new Library("protobuf-java-util", "com.google.protobuf.util.JsonFormat");
    public static final Library PROTOVALIDATE = new Library("protovalidate", "build.buf.protovalidate.Validator");

    /** Reads the version from the jar's file name, since old releases have no API for it. */
    public String version() {
        URL location = Library.class.getResource("/" + className.replace('.', '/') + ".class");
        if (location == null) {
            return "none";
        }
        Matcher jar = Pattern.compile(artifact + "-(\\d[\\w.-]*)\\.jar").matcher(location.toString());
        return jar.find() ? jar.group(1) : "an unknown version";
    }

    /** True if the class exists and has a public method of this name without parameters. */
    public static boolean hasMethod(String className, String method) {
        try {
            Class.forName(className, false, Library.class.getClassLoader()).getMethod(method);
            return true;
        } catch (ReflectiveOperationException | LinkageError missing) {
            return false;
        }
    }

    @Override
    public String toString() {
        String version = version();
        return version.equals("none") ? "no " + artifact : artifact + " " + version;
    }
}
