package dev.ballast.grpc.internal.settings;

import java.util.function.Function;

/**
 * One key, in its usual spelling.
 *
 * @param javaType the type of its value as Java source names it, for an IDE
 * @param parser reads a value and checks its range
 */
public record Setting(String key, String javaType, String description, Function<String, Object> parser) {}
