package dev.ballast.spring;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The private fields of grpc-java's builders and Spring's factories that the starter needs. They are read once for each
 * server or channel. If a library version lacks one, a warning names the consequence.
 */
enum PrivateField {
    CHANNEL_INTERCEPTORS(
            "io.grpc.internal.ManagedChannelImplBuilder",
            "interceptors",
            "a channel's chain stands outside its other interceptors"),
    SERVICE_CONFIG(
            "io.grpc.internal.ManagedChannelImplBuilder",
            "defaultServiceConfig",
            "the default timeout cuts a longer one of a service config short"),
    SERVER_BINARY_LOG("io.grpc.internal.ServerImplBuilder", "binlog", "the server speaks no JSON"),
    SERVER_EXECUTOR_POOL("io.grpc.internal.ServerImplBuilder", "executorPool", "queued calls run on Ballast's threads"),
    POOLED_EXECUTOR("io.grpc.internal.FixedObjectPool", "object", "queued calls run on Ballast's threads"),
    SERVICE_REGISTRY("io.grpc.internal.ServerImplBuilder", "registryBuilder", PrivateField.NO_CHAIN),
    SERVICES("io.grpc.internal.InternalHandlerRegistry$Builder", "services", PrivateField.NO_CHAIN),
    INTERCEPTOR("io.grpc.ServerInterceptors$InterceptCallHandler", "interceptor", PrivateField.NO_CHAIN),
    NEXT_HANDLER("io.grpc.ServerInterceptors$InterceptCallHandler", "callHandler", PrivateField.NO_CHAIN),
    SERVER_CUSTOMIZERS(
            "org.springframework.grpc.server.DefaultGrpcServerFactory",
            "serverBuilderCustomizers",
            "a server that takes no customizer beans speaks no JSON"),
    CHANNEL_CUSTOMIZERS(
            "org.springframework.grpc.client.DefaultGrpcChannelFactory",
            "globalCustomizers",
            "channels that take no customizer beans have no chain");

    /** The base classes of transport builders, which forward to the builder that {@code delegate()} returns. */
    static final List<String> FORWARDERS =
            List.of("io.grpc.ForwardingServerBuilder", "io.grpc.ForwardingChannelBuilder2");

    private static final String NO_CHAIN = "a service without the global interceptors has no chain";
    private static final Logger log = LoggerFactory.getLogger("dev.ballast.spring");

    final String className;
    final String fieldName;
    private final String consequence;

    PrivateField(String className, String fieldName, String consequence) {
        this.className = className;
        this.fieldName = fieldName;
        this.consequence = consequence;
    }

    /** Distinguishes a field that holds null from one that cannot be read. */
    record Value(@Nullable Object value) {}

    /** Null if it cannot be read. */
    @Nullable
    Value read(Object holder) {
        try {
            return new Value(field().get(withoutForwarders(holder)));
        } catch (ReflectiveOperationException | RuntimeException unreachable) {
            warn(holder, unreachable);
            return null;
        }
    }

    /** Null if it is null, or cannot be read. */
    @Nullable
    Object get(Object holder) {
        Value result = read(holder);
        return result == null ? null : result.value();
    }

    /** Appends to a list field by replacing the list, which may be immutable. */
    void append(Object holder, Object element) {
        try {
            List<Object> longer = new ArrayList<>((List<?>) field().get(holder));
            longer.add(element);
            field().set(holder, longer);
        } catch (ReflectiveOperationException | RuntimeException unreachable) {
            warn(holder, unreachable);
        }
    }

    private Field field() throws ReflectiveOperationException {
        Field field = Class.forName(className).getDeclaredField(fieldName);
        field.setAccessible(true);
        return field;
    }

    private static Object withoutForwarders(Object holder) throws ReflectiveOperationException {
        for (String name : FORWARDERS) {
            Class<?> forwarder = Class.forName(name);
            if (forwarder.isInstance(holder)) {
                Method delegate = forwarder.getDeclaredMethod("delegate");
                delegate.setAccessible(true);
                return withoutForwarders(delegate.invoke(holder));
            }
        }
        return holder;
    }

    private void warn(Object holder, Exception cause) {
        log.warn(
                "Ballast cannot reach {}.{} in a {}, so {}: {}",
                className,
                fieldName,
                holder.getClass().getName(),
                consequence,
                cause.toString());
    }
}
