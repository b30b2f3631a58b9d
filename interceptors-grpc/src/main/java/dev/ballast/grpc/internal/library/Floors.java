package dev.ballast.grpc.internal.library;

import java.util.StringJoiner;

/**
 * Refuses, at construction, a library too old for any chain, in place of a linkage error in some later call. It goes by
 * the newest method that Ballast cannot do without, so it also works where jars have lost their names.
 */
public final class Floors {
    private static final String PROBLEMS = problems();

    private Floors() {}

    public static void check() {
        if (!PROBLEMS.isEmpty()) {
            throw new IllegalStateException(PROBLEMS);
        }
    }

    private static String problems() {
        StringJoiner problems = new StringJoiner("\n");
        if (!Library.has("com.google.protobuf.DescriptorProtos$EnumValueOptionsOrBuilder", "getDebugRedact")) {
            problems.add(tooOld(Library.PROTOBUF, "3.25") + Remedy.protobuf("3.25.5"));
        }
        if (!Library.has("com.google.protobuf.util.JsonFormat$TypeRegistry", "getEmptyTypeRegistry")) {
            problems.add(tooOld(Library.PROTOBUF_UTIL, "3.25") + "Do not exclude it.");
        }
        Library grpc = new Library("grpc-api", "io.grpc.ServerCall");
        if (!Library.has("io.grpc.Deadline", "getSystemTicker")) {
            problems.add(tooOld(grpc, "1.60") + Remedy.bom("io.grpc", "grpc-bom", "1.60.1"));
        }
        Library slf4j = new Library("slf4j-api", "org.slf4j.Logger");
        if (!Library.has(slf4j.className(), "atWarn")) {
            problems.add(tooOld(slf4j, "2.0") + Remedy.pin("org.slf4j", "slf4j-api", "2.0.20"));
        }
        return problems.toString();
    }

    private static String tooOld(Library library, String needed) {
        return "Ballast needs " + library.artifact() + " " + needed + " or newer, but found " + library.version()
                + ". ";
    }
}
