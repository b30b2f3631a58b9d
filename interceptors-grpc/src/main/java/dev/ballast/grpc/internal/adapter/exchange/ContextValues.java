package dev.ballast.grpc.internal.adapter.exchange;

import io.grpc.Context;
import java.util.Objects;

/** Compares gRPC contexts, and moves values between them. A context to which nothing is added stays the same object. */
@SuppressWarnings("ReferenceEquality")
final class ContextValues {
    private ContextValues() {}

    /** The later context, with those values of the earlier one that it lacks. */
    static Context joined(Context earlier, Context later) {
        if (earlier == later) {
            return later;
        }
        Context joined = later;
        for (Context.Key<?> key : GrpcInternals.keys(earlier)) {
            joined = has(later, key) ? joined : withValueOf(earlier, key, joined);
        }
        return joined;
    }

    /** {@code context}, with the values that were set or removed between {@code before} and {@code after}. */
    static Context changed(Context context, Context before, Context after) {
        if (before == after) {
            return context;
        }
        Context changed = context;
        for (Context source : new Context[] {before, after}) {
            for (Context.Key<?> key : GrpcInternals.keys(source)) {
                changed = key.get(before) == key.get(after) ? changed : withValueOf(after, key, changed);
            }
        }
        return changed;
    }

    /** Whether a context is cancelled by something else than a call's own, or has another value for one of its keys. */
    static boolean isAnotherCalls(Context context, Context own) {
        return (GrpcInternals.canceller(context) != null
                        && GrpcInternals.canceller(context) != GrpcInternals.canceller(own))
                || GrpcInternals.keys(context).stream()
                        .anyMatch(key ->
                                has(context, key) && has(own, key) && !Objects.equals(key.get(context), key.get(own)));
    }

    private static boolean has(Context context, Context.Key<?> key) {
        return key.get(context) != key.get(Context.ROOT);
    }

    private static <T> Context withValueOf(Context source, Context.Key<T> key, Context target) {
        return key.get(target) == key.get(source) ? target : target.withValue(key, key.get(source));
    }
}
