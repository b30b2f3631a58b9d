package dev.ballast.grpc.internal.proxy;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.Marshaller;

/**
 * A served method and the upstream method that it forwards to. Messages are converted between the two methods' classes,
 * so that the interceptors on each side see the types of that side's descriptor.
 */
record ProxiedMethod<Q, R, U, V>(MethodDescriptor<Q, R> served, MethodDescriptor<U, V> upstream, Channel channel) {
    ClientCall<U, V> newCall() {
        // The deadline is passed explicitly, since Armeria's channels do not read it from the Context.
        return channel.newCall(
                upstream, CallOptions.DEFAULT.withDeadline(Context.current().getDeadline()));
    }

    U toUpstreamRequest(Q request) {
        return convert(request, served.getRequestMarshaller(), upstream.getRequestMarshaller());
    }

    R toServedResponse(V response) {
        return convert(response, upstream.getResponseMarshaller(), served.getResponseMarshaller());
    }

    @SuppressWarnings("unchecked") // Equal marshallers have the same message type.
    private static <A, B> B convert(A message, Marshaller<A> from, Marshaller<B> to) {
        return from.equals(to) ? (B) message : to.parse(from.stream(message));
    }
}
