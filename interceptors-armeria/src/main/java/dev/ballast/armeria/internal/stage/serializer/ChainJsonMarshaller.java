package dev.ballast.armeria.internal.stage.serializer;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.linecorp.armeria.common.grpc.GrpcJsonMarshaller;
import dev.ballast.core.internal.text.LogText;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.internal.stage.serializer.NegotiatingMarshaller;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.Marshaller;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import io.grpc.Status;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.IdentityHashMap;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads and writes one service's JSON with the codec that a chain has for each of its methods. */
public final class ChainJsonMarshaller implements GrpcJsonMarshaller {
    private static final Logger log = LoggerFactory.getLogger(ChainJsonMarshaller.class);

    /** Keyed by marshaller: Armeria does not pass the method, but each generated method has its own marshallers. */
    private final IdentityHashMap<Marshaller<?>, NegotiatingMarshaller<?>> codecs = new IdentityHashMap<>();

    /** Serves methods without a serializer stage. Null if there are no such methods, since it is slow to build. */
    private final @Nullable GrpcJsonMarshaller armeriaDefault;

    /** Registers a service's methods with the chain, as {@code wrap} does, and keeps the codecs that they get. */
    public ChainJsonMarshaller(RpcInterceptor chain, ServiceDescriptor service) {
        boolean allHaveCodecs = true;
        for (MethodDescriptor<?, ?> method : service.getMethods()) {
            MethodDescriptor<?, ?> wrapped = wrapped(chain, service, method);
            if (wrapped.getRequestMarshaller() instanceof NegotiatingMarshaller<?> requests
                    && wrapped.getResponseMarshaller() instanceof NegotiatingMarshaller<?> responses) {
                codecs.put(method.getRequestMarshaller(), requests);
                codecs.put(method.getResponseMarshaller(), responses);
            } else {
                allHaveCodecs = false;
            }
        }
        armeriaDefault = allHaveCodecs ? null : GrpcJsonMarshaller.of(service);
    }

    private static <Q, R> MethodDescriptor<?, ?> wrapped(
            RpcInterceptor chain, ServiceDescriptor service, MethodDescriptor<Q, R> method) {
        ServerServiceDefinition placeholder = ServerServiceDefinition.builder(service.getName())
                .addMethod(method, (call, headers) -> new ServerCall.Listener<Q>() {})
                .build();
        try {
            return chain.wrap(placeholder).getMethod(method.getFullMethodName()).getMethodDescriptor();
        } catch (IllegalArgumentException | IllegalStateException refused) {
            // If we rethrew, Armeria would catch the exception and turn JSON off for all services.
            log.error("Calls of {} will fail", method.getFullMethodName(), LogText.throwable(refused));
            return method;
        }
    }

    @Override
    @SuppressWarnings("unchecked") // It has the type of the marshaller's prototype.
    public <T> T deserializeMessage(Marshaller<T> marshaller, InputStream json) throws IOException {
        NegotiatingMarshaller<?> codec = codecs.get(marshaller);
        if (codec == null) {
            return Objects.requireNonNull(armeriaDefault).deserializeMessage(marshaller, json);
        }
        Object parsed = codec.parseJson(json.readAllBytes());
        if (parsed instanceof Status refusal) {
            throw refusal.asRuntimeException();
        }
        return (T) parsed;
    }

    @Override
    public <T> void serializeMessage(Marshaller<T> marshaller, T message, OutputStream json) throws IOException {
        NegotiatingMarshaller<?> codec = codecs.get(marshaller);
        if (codec == null) {
            Objects.requireNonNull(armeriaDefault).serializeMessage(marshaller, message, json);
            return;
        }
        try {
            json.write(codec.printJson((Message) message));
        } catch (InvalidProtocolBufferException e) {
            // Armeria writes after the chain has finished, so no error handler sees this.
            log.error("The response cannot be written as JSON", LogText.throwable(e));
            throw Status.INTERNAL.withDescription("Internal error").asRuntimeException();
        }
    }
}
