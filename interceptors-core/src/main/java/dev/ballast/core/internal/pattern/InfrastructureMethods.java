package dev.ballast.core.internal.pattern;

/** Health checks and reflection calls. A busy server must still answer them, or its orchestrator restarts it. */
public final class InfrastructureMethods {
    private InfrastructureMethods() {}

    /** Takes a method's full name or a pattern's text. */
    public static boolean includes(String name) {
        return name.startsWith("grpc.health.") || name.startsWith("grpc.reflection.");
    }
}
