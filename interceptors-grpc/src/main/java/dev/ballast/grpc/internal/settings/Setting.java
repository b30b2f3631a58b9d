package dev.ballast.grpc.internal.settings;

import java.util.function.Function;

/**
 * The definition of one setting, with its key in the documented spelling.
 *
 * @param javaType the value's type in Java source, for IDE metadata
 * @param parser parses a value and checks its range
 */
public record Setting(String key, String javaType, String description, Function<String, Object> parser) {}
