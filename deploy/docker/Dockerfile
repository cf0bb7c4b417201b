# Built by make image, which lays out the context. It needs no registry.
FROM scratch
COPY root/ /
# A new volume takes its owner from this folder.
COPY --chown=65532:65532 data/ /var/lib/lrcd/
USER 65532:65532
ENV PATH=/usr/bin LRCD_CONFIG=/etc/lrcd/lrcd.yaml
WORKDIR /var/lib/lrcd
VOLUME /var/lib/lrcd
ENTRYPOINT ["/usr/bin/lrcd"]
