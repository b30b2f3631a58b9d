package dev.ballast.grpc.internal.stage.validation;

import static dev.ballast.grpc.Interceptors.createDefaultInterceptors;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.DescriptorProtos;
import com.google.protobuf.Descriptors;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.TextFormat;
import com.google.protobuf.UnknownFieldSet;
import dev.ballast.grpc.RpcInterceptor;
import dev.ballast.grpc.scenario.harness.GrpcJavaTransport;
import dev.ballast.grpc.scenario.harness.SmallJvm;
import dev.ballast.grpc.scenario.harness.Transport;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.protobuf.services.HealthStatusManager;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Which types have rules, and that a service without any never loads protovalidate. */
class RuleScanTest {
    @Test
    void aServiceWithoutRulesLoadsNeitherProtovalidateNorCel() throws Exception {
        assertThat(SmallJvm.run(WithoutRules.class, "-verbose:class", "-XX:TieredStopAtLevel=1"))
                .contains("ValidationPolicy", "SERVING")
                .doesNotContain("build.buf.", "dev.cel.");
    }

    @ParameterizedTest
    @ValueSource(strings = {"message", "oneof", "field", "nowhere"})
    void aRuleIsFoundAtAnyDepthAlsoAsAnUnknownOption(String place) throws Exception {
        UnknownFieldSet rule = UnknownFieldSet.newBuilder()
                .addField(
                        1159,
                        UnknownFieldSet.Field.newBuilder()
                                .addLengthDelimited(ByteString.EMPTY)
                                .build())
                .build();
        var file = DescriptorProtos.FileDescriptorProto.newBuilder();
        TextFormat.merge("""
                name: "scan.proto"
                message_type { name: "Outer"
                  field { name: "self" number: 1 type_name: "Outer" }
                  field { name: "inner" number: 2 label: LABEL_REPEATED type_name: "Inner" } }
                message_type { name: "Inner" oneof_decl { name: "choice" }
                  field { name: "text" number: 1 type: TYPE_STRING oneof_index: 0 } }
                """, file);
        var inner = file.getMessageTypeBuilder(1);
        switch (place) {
            case "message" -> inner.getOptionsBuilder().setUnknownFields(rule);
            case "oneof" -> inner.getOneofDeclBuilder(0).getOptionsBuilder().setUnknownFields(rule);
            case "field" -> inner.getFieldBuilder(0).getOptionsBuilder().setUnknownFields(rule);
            default -> {}
        }
        Descriptor outer = Descriptors.FileDescriptor.buildFrom(file.build(), new Descriptors.FileDescriptor[0])
                .findMessageTypeByName("Outer");

        assertThat(RuleScan.hasRules(outer)).isEqualTo(!place.equals("nowhere"));
    }

    static final class WithoutRules {
        public static void main(String[] args) {
            RpcInterceptor chain = createDefaultInterceptors(o -> o.validation(v -> v.validateResponses(true)));
            try (Transport.Endpoint server = GrpcJavaTransport.inProcess()
                    .serve(List.of(chain.wrap(new HealthStatusManager().getHealthService())), List.of())) {
                System.out.println(HealthGrpc.newBlockingStub(server.connect(List.of(chain)))
                        .check(HealthCheckRequest.getDefaultInstance()));
            }
        }
    }
}
