package dev.ballast.grpc.internal.proxy;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.Marshaller;

/**
 * A served method and the upstream method behind it. Messages change their class on the way, so that interceptors on
 * each side see the types of that side's descriptor.
 */
record Upstream<Q, R, U, V>(MethodDescriptor<Q, R> served, MethodDescriptor<U, V> upstream, Channel channel) {
    ClientCall<U, V> newCall() {
        // Armeria's channels do not look at the Context.
        return channel.newCall(
                upstream, CallOptions.DEFAULT.withDeadline(Context.current().getDeadline()));
    }

    U upstreamRequest(Q request) {
        return convert(request, served.getRequestMarshaller(), upstream.getRequestMarshaller());
    }

    R servedResponse(V response) {
        return convert(response, upstream.getResponseMarshaller(), served.getResponseMarshaller());
    }

    @SuppressWarnings("unchecked") // One marshaller has one type.
    private static <A, B> B convert(A message, Marshaller<A> from, Marshaller<B> to) {
        return from.equals(to) ? (B) message : to.parse(from.stream(message));
    }
}
