package dev.ballast.spring;

import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.aot.hint.ExecutableMode;
import org.springframework.aot.hint.MemberCategory;
import org.springframework.aot.hint.RuntimeHints;
import org.springframework.aot.hint.RuntimeHintsRegistrar;

/** Registers Ballast's uses of reflection for a native image. Classes that the application lacks are skipped. */
final class BallastHints implements RuntimeHintsRegistrar {
    /** Ballast looks up a public method of each, to detect a library or its version. */
    private static final List<String> PROBED_CLASSES = List.of(
            "com.google.common.collect.ImmutableList",
            "com.google.protobuf.DescriptorProtos$EnumValueOptionsOrBuilder",
            "com.google.protobuf.util.JsonFormat$Printer",
            "com.google.protobuf.util.JsonFormat$TypeRegistry",
            "io.grpc.Deadline",
            "io.micrometer.context.ThreadLocalAccessor",
            "io.opentelemetry.api.trace.Span",
            "io.opentelemetry.context.Context",
            "org.slf4j.Logger");

    private static final List<String> FIELD_OWNERS = List.of(
            "io.grpc.CallOptions",
            "io.grpc.Context",
            "io.grpc.PersistentHashArrayMappedTrie$CollisionLeaf",
            "io.grpc.PersistentHashArrayMappedTrie$CompressedIndex",
            "io.grpc.PersistentHashArrayMappedTrie$Leaf",
            "io.grpc.internal.ForwardingManagedChannel",
            "io.grpc.internal.ManagedChannelImpl",
            "io.grpc.internal.ServerCallImpl");

    @Override
    public void registerHints(RuntimeHints hints, @Nullable ClassLoader loader) {
        var reflection = hints.reflection();
        Stream.of(PROBED_CLASSES, RedisStores.REQUIRED_CLASSES, List.of(UserSetting.SECURITY_CLASS))
                .flatMap(List::stream)
                .forEach(name -> reflection.registerTypeIfPresent(loader, name));
        FIELD_OWNERS.forEach(
                name -> reflection.registerTypeIfPresent(loader, name, MemberCategory.ACCESS_DECLARED_FIELDS));
        for (PrivateField field : PrivateField.values()) {
            reflection.registerTypeIfPresent(loader, field.className, type -> type.withField(field.fieldName));
        }
        Stream.concat(PrivateField.FORWARDERS.stream(), Stream.of("io.grpc.PartialForwardingServerCall"))
                .forEach(name -> reflection.registerTypeIfPresent(
                        loader, name, type -> type.withMethod("delegate", List.of(), ExecutableMode.INVOKE)));
    }
}
