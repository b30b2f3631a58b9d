package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.Context;
import io.grpc.ForwardingServerCall;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads by reflection what grpc-java has no API for. Each method has a safe result if a version lacks the field. */
public final class GrpcInternals {
    private static final String TRIE = "io.grpc.PersistentHashArrayMappedTrie$";
    private static final List<Field> FIELDS_TO_KEYS = Stream.of(
                    field("io.grpc.Context", "keyValueEntries"),
                    field(TRIE + "CompressedIndex", "values"),
                    field(TRIE + "CollisionLeaf", "keys"),
                    field(TRIE + "Leaf", "key"))
            .filter(Objects::nonNull)
            .toList();
    private static final @Nullable Field CANCELLABLE_ANCESTOR = field("io.grpc.Context", "cancellableAncestor");
    private static final @Nullable Field CUSTOM_OPTIONS = field("io.grpc.CallOptions", "customOptions");

    private GrpcInternals() {}

    /** The keys that have been set in a context; none if they cannot be read. */
    static List<Context.Key<?>> keys(Context context) {
        List<Context.Key<?>> keys = new ArrayList<>();
        addKeys(context, keys);
        return keys;
    }

    private static void addKeys(@Nullable Object node, List<Context.Key<?>> keys) {
        if (node instanceof Context.Key<?> key) {
            keys.add(key);
        } else if (node instanceof Object[] nodes) {
            for (Object child : nodes) {
                addKeys(child, keys);
            }
        }
        for (Field field : FIELDS_TO_KEYS) {
            if (field.getDeclaringClass().isInstance(node)) {
                addKeys(read(field, node), keys);
            }
        }
    }

    /** The context whose cancellation cancels this one; null if there is none, and this one if that cannot be read. */
    static @Nullable Object cancellationSource(Context context) {
        return context instanceof Context.CancellableContext || CANCELLABLE_ANCESTOR == null
                ? context
                : read(CANCELLABLE_ANCESTOR, context);
    }

    /** The options set with {@code withOption} whose values pass the filter; null if they cannot be read. */
    public static @Nullable Map<CallOptions.Key<?>, Object> customOptions(
            CallOptions options, Predicate<Object> wanted) {
        if (!(read(CUSTOM_OPTIONS, options) instanceof Object[][] pairs)) {
            return null;
        }
        Map<CallOptions.Key<?>, Object> values = new HashMap<>();
        for (Object[] pair : pairs) {
            if (wanted.test(pair[1])) {
                values.put((CallOptions.Key<?>) pair[0], pair[1]);
            }
        }
        return values.isEmpty() ? Map.of() : values;
    }

    /**
     * True if the local channel refused the call because it is shut down. A server's identical status does not count.
     */
    public static boolean isChannelShutdown(Status status) {
        return status.getCode() == Status.Code.UNAVAILABLE && Shutdown.STATUSES.contains(status);
    }

    /** Whether a call on this channel goes straight to grpc-java's own, with no interceptor that could see its options. */
    public static boolean hasNoInterceptors(Channel channel) {
        Object inner = channel;
        for (Field field : Channels.FIELDS_TO_REAL_CHANNEL) {
            if (field.getDeclaringClass().isInstance(inner)) {
                inner = read(field, inner);
            }
        }
        return inner != null && inner.getClass().getName().equals("io.grpc.internal.ManagedChannelImpl$RealChannel");
    }

    /** Whether grpc-java asks these credentials which executor they need, as it does Google's. */
    public static boolean mayChooseExecutor(CallCredentials credentials) {
        for (Class<?> type = credentials.getClass(); type != null; type = type.getSuperclass()) {
            for (Class<?> implemented : type.getInterfaces()) {
                if (implemented.getName().equals("io.grpc.InternalMayRequireSpecificExecutor")) {
                    return true;
                }
            }
        }
        return false;
    }

    /** The context that grpc-java made for a server's call; null if the call is wrapped beyond recognition. */
    public static @Nullable Context contextOf(ServerCall<?, ?> call) {
        Object inner = unwrap(call, wrapper -> false);
        Field context = Servers.CONTEXT;
        return context != null && context.getDeclaringClass().isInstance(inner) ? (Context) read(context, inner) : null;
    }

    /** Unwraps outer interceptors' forwarding calls until one matches. Returns the innermost call if none does. */
    public static Object unwrap(ServerCall<?, ?> call, Predicate<Object> wanted) {
        Object inner = call;
        Method delegate = Servers.DELEGATE;
        try {
            while (delegate != null && delegate.getDeclaringClass().isInstance(inner) && !wanted.test(inner)) {
                inner = delegate.invoke(inner);
            }
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("The delegate of " + inner.getClass() + " cannot be read", e);
        }
        return inner;
    }

    private static @Nullable Field field(String className, String name) {
        try {
            Field field = Class.forName(className, false, Status.class.getClassLoader())
                    .getDeclaredField(name);
            field.setAccessible(true);
            return field;
        } catch (ReflectiveOperationException | RuntimeException | LinkageError absent) {
            return null;
        }
    }

    private static @Nullable Object read(@Nullable Field field, @Nullable Object holder) {
        try {
            return field == null ? null : field.get(holder);
        } catch (IllegalAccessException | LinkageError e) {
            return null;
        }
    }

    private static final class Channels {
        static final List<Field> FIELDS_TO_REAL_CHANNEL = Stream.of(
                        field("io.grpc.internal.ForwardingManagedChannel", "delegate"),
                        field("io.grpc.internal.ManagedChannelImpl", "interceptorChannel"))
                .filter(Objects::nonNull)
                .toList();
    }

    private static final class Servers {
        static final @Nullable Field CONTEXT = field("io.grpc.internal.ServerCallImpl", "context");
        static final @Nullable Method DELEGATE = delegate();

        private static @Nullable Method delegate() {
            try {
                // That class is also the base of the wrappers that change a call's message types.
                Method method = ForwardingServerCall.class.getSuperclass().getDeclaredMethod("delegate");
                method.setAccessible(true);
                return method;
            } catch (NoSuchMethodException | RuntimeException absent) {
                return null;
            }
        }
    }

    /** {@code Status} compares by identity, so these match only grpc-java's own instances. */
    private static final class Shutdown {
        static final List<Object> STATUSES = Stream.of("SHUTDOWN_STATUS", "SHUTDOWN_NOW_STATUS")
                .map(name -> read(field("io.grpc.internal.ManagedChannelImpl", name), null))
                .filter(Objects::nonNull)
                .toList();
    }
}
