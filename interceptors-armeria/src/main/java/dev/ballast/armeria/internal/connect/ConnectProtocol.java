package dev.ballast.armeria.internal.connect;

import static java.util.stream.Collectors.joining;

import com.google.protobuf.DescriptorProtos.MethodOptions.IdempotencyLevel;
import com.linecorp.armeria.common.HttpData;
import com.linecorp.armeria.common.HttpHeaderNames;
import com.linecorp.armeria.common.HttpMethod;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.HttpStatus;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.common.ResponseHeaders;
import com.linecorp.armeria.common.ResponseHeadersBuilder;
import com.linecorp.armeria.server.ServiceRequestContext;
import com.linecorp.armeria.server.grpc.GrpcService;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.MethodType;
import io.grpc.ServerMethodDefinition;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.ProtoMethodDescriptorSupplier;
import java.util.List;
import java.util.stream.Stream;

/**
 * Checks that an HTTP request is a Connect call that the service supports, and picks its codec. Any other request gets
 * 404, 405 or 415 with a plain-text body, since no codec has been agreed on.
 */
public final class ConnectProtocol {
    private ConnectProtocol() {}

    /** Serves a request that is neither gRPC nor gRPC-Web. */
    public static HttpResponse serve(GrpcService grpc, ServiceRequestContext ctx, HttpRequest request) {
        ServerMethodDefinition<?, ?> definition = grpc.methodDefinition(ctx);
        if (definition == null) {
            return refuse(ResponseHeaders.builder(HttpStatus.NOT_FOUND), "No such method");
        }
        MethodDescriptor<?, ?> method = definition.getMethodDescriptor();
        List<Codec> codecs = Stream.of(Codec.values())
                .filter(codec -> grpc.supportedSerializationFormats().contains(codec.grpcFormat()))
                .toList();
        ConnectCall call = new ConnectCall(grpc, ctx, request, method.getType());
        if (request.method() == HttpMethod.POST) {
            return post(call, codecs);
        }
        boolean allowsGet = allowsGet(method);
        if (request.method() == HttpMethod.GET && allowsGet) {
            return get(call, codecs);
        }
        return refuse(
                ResponseHeaders.builder(HttpStatus.METHOD_NOT_ALLOWED)
                        .set(HttpHeaderNames.ALLOW, allowsGet ? "GET, POST" : "POST"),
                allowsGet ? "Use GET or POST" : "Use POST: GET is for unary methods marked NO_SIDE_EFFECTS");
    }

    private static HttpResponse post(ConnectCall call, List<Codec> codecs) {
        MediaType type = call.request().contentType();
        for (Codec codec : codecs) {
            if (type != null && codec.accepts(type, call.isStream())) {
                return call.post(codec);
            }
        }
        String accepted = codecs.stream()
                .map(codec -> codec.contentType(call.isStream()).toString())
                .collect(joining(", "));
        return refuse(
                ResponseHeaders.builder(HttpStatus.UNSUPPORTED_MEDIA_TYPE).set("accept-post", accepted),
                "Unsupported content type. This method takes " + accepted + " (JSON in UTF-8)");
    }

    private static HttpResponse get(ConnectCall call, List<Codec> codecs) {
        try {
            GetQuery query = GetQuery.parse(call.ctx().rawPath());
            for (Codec codec : codecs) {
                if (codec.wireName.equals(query.encoding())) {
                    return call.get(codec, query);
                }
            }
        } catch (StatusRuntimeException refusal) {
            return call.refuse(Codec.JSON, refusal);
        }
        return refuse(
                ResponseHeaders.builder(HttpStatus.UNSUPPORTED_MEDIA_TYPE),
                "Unsupported encoding. This method takes "
                        + codecs.stream().map(codec -> codec.wireName).collect(joining(", ")));
    }

    /**
     * Generated stubs mark a NO_SIDE_EFFECTS method as safe; a descriptor built at run time may have only its schema.
     */
    private static boolean allowsGet(MethodDescriptor<?, ?> method) {
        if (method.getType() != MethodType.UNARY) {
            return false;
        }
        return method.isSafe()
                || (method.getSchemaDescriptor() instanceof ProtoMethodDescriptorSupplier schema
                        && schema.getMethodDescriptor().getOptions().getIdempotencyLevel()
                                == IdempotencyLevel.NO_SIDE_EFFECTS);
    }

    private static HttpResponse refuse(ResponseHeadersBuilder headers, String reason) {
        return HttpResponse.of(headers.contentType(MediaType.PLAIN_TEXT_UTF_8).build(), HttpData.ofUtf8(reason + "\n"));
    }
}
