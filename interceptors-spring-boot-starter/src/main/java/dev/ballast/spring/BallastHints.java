package dev.ballast.spring;

import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.aot.hint.ExecutableMode;
import org.springframework.aot.hint.MemberCategory;
import org.springframework.aot.hint.RuntimeHints;
import org.springframework.aot.hint.RuntimeHintsRegistrar;

/** Tells a native image what Ballast looks up by reflection. A class that the application lacks is left out. */
final class BallastHints implements RuntimeHintsRegistrar {
    /** Ballast looks for a public method of each, to tell a library's presence or its version. */
    private static final List<String> PROBED = List.of(
            "com.google.common.collect.ImmutableList",
            "com.google.protobuf.DescriptorProtos$EnumValueOptionsOrBuilder",
            "com.google.protobuf.util.JsonFormat$Printer",
            "com.google.protobuf.util.JsonFormat$TypeRegistry",
            "io.grpc.Deadline",
            "io.micrometer.context.ThreadLocalAccessor",
            "io.opentelemetry.api.trace.Span",
            "io.opentelemetry.context.Context",
            "org.slf4j.Logger");

    /** The chain reads private fields of these. */
    private static final List<String> READ = List.of(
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
        Stream.of(PROBED, RedisStores.NEEDED_CLASSES, List.of(UserSetting.HOLDER))
                .flatMap(List::stream)
                .forEach(name -> reflection.registerTypeIfPresent(loader, name));
        READ.forEach(name -> reflection.registerTypeIfPresent(loader, name, MemberCategory.ACCESS_DECLARED_FIELDS));
        for (PrivateField field : PrivateField.values()) {
            reflection.registerTypeIfPresent(loader, field.className, type -> type.withField(field.fieldName));
        }
        Stream.concat(PrivateField.FORWARDERS.stream(), Stream.of("io.grpc.PartialForwardingServerCall"))
                .forEach(name -> reflection.registerTypeIfPresent(
                        loader, name, type -> type.withMethod("delegate", List.of(), ExecutableMode.INVOKE)));
    }
}
