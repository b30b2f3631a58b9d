package dev.ballast.grpc.internal.library;

import dev.ballast.core.internal.text.PomAdvice;
import java.util.StringJoiner;

/**
 * Fails at construction if a required library is too old, instead of with a linkage error in some later call. It looks
 * for the newest method that Ballast needs, so it also works if jars are renamed or shaded.
 */
public final class MinimumVersions {
    private static final String PROBLEMS = problems();

    private MinimumVersions() {}

    public static void check() {
        if (!PROBLEMS.isEmpty()) {
            throw new IllegalStateException(PROBLEMS);
        }
    }

    private static String problems() {
        StringJoiner problems = new StringJoiner("\n");
        if (!Library.hasMethod("com.google.protobuf.DescriptorProtos$EnumValueOptionsOrBuilder", "getDebugRedact")) {
            problems.add(tooOld(Library.PROTOBUF, "3.25") + PomAdvice.importProtobufBom("3.25.5"));
        }
        if (!Library.hasMethod("com.google.protobuf.util.JsonFormat$TypeRegistry", "getEmptyTypeRegistry")) {
            problems.add(tooOld(Library.PROTOBUF_UTIL, "3.25") + "Do not exclude it.");
        }
        Library grpc = new Library("grpc-api", "io.grpc.ServerCall");
        if (!Library.hasMethod("io.grpc.Deadline", "getSystemTicker")) {
            problems.add(tooOld(grpc, "1.60") + PomAdvice.importBom("io.grpc", "grpc-bom", "1.60.1"));
        }
        Library slf4j = new Library("slf4j-api", "org.slf4j.Logger");
        if (!Library.hasMethod(slf4j.className(), "atWarn")) {
            problems.add(tooOld(slf4j, "2.0") + PomAdvice.pin("org.slf4j", "slf4j-api", "2.0.20"));
        }
        return problems.toString();
    }

    private static String tooOld(Library library, String needed) {
        return "Ballast needs " + library.artifact() + " " + needed + " or newer, but found " + library.version()
                + ". ";
    }
}
