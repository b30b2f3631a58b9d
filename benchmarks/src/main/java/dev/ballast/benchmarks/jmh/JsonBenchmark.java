package dev.ballast.benchmarks.jmh;

import static com.google.common.base.Preconditions.checkState;
import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static dev.ballast.grpc.Interceptors.createSerializerInterceptor;

import com.google.protobuf.ExtensionRegistry;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.util.JsonFormat;
import dev.ballast.benchmarks.proto.Plain;
import dev.ballast.benchmarks.rpc.EchoService;
import dev.ballast.benchmarks.rpc.Rig;
import dev.ballast.grpc.internal.json.JsonCodec;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Setup;

/** One small message to and from JSON, by Ballast's codec and by protobuf's own, and a whole call in JSON. */
@SuppressWarnings("NullAway.Init")
public class JsonBenchmark extends RigBenchmark {
    public enum Variant {
        BALLAST_PRINT,
        JSON_FORMAT_PRINT,
        BALLAST_PARSE,
        JSON_FORMAT_PARSE,
        WHOLE_CALL
    }

    private static final byte[] JSON =
            "{\"name\":\"Ada\",\"email\":\"ada@example.com\",\"age\":36}".getBytes(StandardCharsets.UTF_8);

    @Param
    public Variant variant;

    private final JsonCodec codec = new JsonCodec(
            true, true, JsonFormat.TypeRegistry.getEmptyTypeRegistry(), ExtensionRegistry.getEmptyRegistry());
    private final JsonFormat.Printer printer =
            JsonFormat.printer().omittingInsignificantWhitespace().alwaysPrintFieldsWithNoPresence();
    private final JsonFormat.Parser parser = JsonFormat.parser().ignoringUnknownFields();

    @Override
    Rig start() {
        try (Rig binaryOnly = withJsonClient(Rig.intercepted(createDefaultInterceptors()))) {
            checkState(!binaryOnly.echo(EchoService.PLAIN).join().isOk(), "The client does not send JSON");
        }
        return withJsonClient(Rig.wrapped(createDefaultInterceptors()));
    }

    private static Rig withJsonClient(Rig rig) {
        return rig.withClient(createSerializerInterceptor(json -> json.skipGrpcServices(false)));
    }

    @Setup(Level.Iteration)
    public void checkResult() throws InvalidProtocolBufferException {
        Object result = oneThread();
        checkState(
                result instanceof byte[] text ? Arrays.equals(text, JSON) : result.equals(EchoService.PLAIN),
                "%s gives a wrong result",
                variant);
    }

    @Benchmark
    public Object oneThread() throws InvalidProtocolBufferException {
        return switch (variant) {
            case BALLAST_PRINT -> codec.print(EchoService.PLAIN, null);
            case JSON_FORMAT_PRINT -> printer.print(EchoService.PLAIN).getBytes(StandardCharsets.UTF_8);
            case BALLAST_PARSE -> codec.parse(JSON, Plain.getDefaultInstance(), null);
            case JSON_FORMAT_PARSE -> {
                Plain.Builder message = Plain.newBuilder();
                parser.merge(new String(JSON, StandardCharsets.UTF_8), message);
                yield message.build();
            }
            case WHOLE_CALL -> stub.echo(EchoService.PLAIN);
        };
    }
}
